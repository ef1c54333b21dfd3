within Coupling.QuarterCar;
model Wheel "The wheel, between its tyre and the suspension"
  import Modelica.Units.SI;
  parameter SI.Mass mass = 40;
  parameter SI.TranslationalSpringConstant tyre_stiffness = 150000;
  parameter SI.TranslationalSpringConstant stiffness = 15000 "Of the suspension";
  parameter SI.TranslationalDampingConstant damping = 1000 "Of the suspension";
  parameter SI.Position road = 0.1 "Height of the step, which the tyre meets at the start";

  input SI.Velocity chassis_velocity;
  output SI.Force force(nominal = 1000) "On the chassis, upwards";
  output SI.Position height(start = 0, fixed = true, nominal = 0.1);
protected
  SI.Velocity velocity(start = 0, fixed = true);
  SI.Position compression(start = 0, fixed = true, nominal = 0.1) "Of the suspension";
equation
  der(height) = velocity;
  der(compression) = velocity - chassis_velocity;
  force = stiffness*compression + damping*(velocity - chassis_velocity);
  mass*der(velocity) = tyre_stiffness*(road - height) - force;
end Wheel;
