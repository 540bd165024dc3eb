//! The `sgne-power` command.

sgne::command!(sgne_power::Market);
