within Spacecraft.Thrusters;
model Ideal "Thrusters that deliver any command at once, even a negative one"
  extends Interfaces.PartialThrusters;
equation
  thrust = command;
end Ideal;
