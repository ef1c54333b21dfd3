within Spacecraft.Thrusters;
model Detailed "Thrusters that only push, up to a limit, through valves that lag"
  extends Interfaces.PartialThrusters;
  parameter SI.Force max_thrust(min = 0) = 100 "Of each thruster";
  parameter SI.Time valve_lag(min = 1e-6) = 0.05 "Time constant of each valve";
initial equation
  thrust = zeros(n);
equation
  for i in 1:n loop
    valve_lag*der(thrust[i]) = max(0, min(max_thrust, command[i])) - thrust[i];
  end for;
end Detailed;
