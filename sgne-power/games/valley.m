function mpc = valley
%VALLEY  An invented grid of seven buses. Cheap power lies in the north, and the load in the south.
%   It has a transformer with a tap, a phase shifter, a line without a rating, a line and a
%   generator out of service, and a piecewise-linear cost.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	2	2	40	8	0	0	1	1	0	220	1	1.1	0.9;
	3	1	60	12	0	0	1	1	0	220	1	1.1	0.9;
	4	2	90	20	0	0	1	1	0	220	1	1.1	0.9;
	5	1	160	35	0	0	1	1	0	220	1	1.1	0.9;
	6	2	110	25	0	0	1	1	0	110	1	1.1	0.9;
	10	1	0	0	0	0	1	1	0	220	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	150	-150	1	100	1	260	0;
	2	0	0	80	-80	1	100	1	120	0;
	4	0	0	80	-80	1	100	1	140	0;
	6	0	0	50	-50	1	100	1	90	0;
	5	0	0	50	-50	1	100	0	70	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.004	0.04	0	180	0	0	0	0	1	-360	360;
	1	3	0.008	0.08	0	150	0	0	0	0	1	-360	360;
	2	3	0.006	0.06	0	0	0	0	0	0	1	-360	360;
	2	4	0.010	0.10	0	70	0	0	0	0	1	-360	360;
	3	5	0.009	0.09	0	90	0	0	1	2	1	-360	360;
	4	5	0.005	0.05	0	120	0	0	0	0	1	-360	360;
	5	6	0.001	0.07	0	80	0	0	0.96	0	1	-360	360;
	4	6	0.002	0.12	0	60	0	0	0	0	0	-360	360;
	10	3	0.005	0.05	0	100	0	0	0	0	1	-360	360;
];

%	2	startup	shutdown	n	c(n-1)	...	c0
%	1	startup	shutdown	n	x1	y1	...	xn	yn
mpc.gencost = [
	2	0	0	3	0.01	12	0	0	0	0;
	2	0	0	3	0.03	20	0	0	0	0;
	1	0	0	3	0	0	60	1800	140	5400;
	2	0	0	3	0.08	48	0	0	0	0;
	2	0	0	3	0.05	35	0	0	0	0;
];
