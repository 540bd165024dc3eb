sgne::command!(crate_name::Farm);
