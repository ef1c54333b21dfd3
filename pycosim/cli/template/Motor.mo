model Motor "A DC motor that turns a load against viscous friction"
  import Modelica.Units.SI;
  parameter SI.Resistance resistance = 1;
  parameter SI.Inductance inductance = 0.002;
  parameter SI.ElectricalTorqueConstant torque_constant = 0.05;
  parameter SI.Inertia inertia = 0.001;
  parameter SI.RotationalDampingConstant friction = 1e-4;

  input SI.Voltage voltage;
  input SI.Torque load "Brakes the shaft";
  output SI.AngularVelocity speed(start = 0, fixed = true);
  output SI.Current current(start = 0, fixed = true);
equation
  inductance*der(current) = voltage - resistance*current - torque_constant*speed;
  inertia*der(speed) = torque_constant*current - friction*speed - load;
end Motor;
