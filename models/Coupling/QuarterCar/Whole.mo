within Coupling.QuarterCar;
model Whole "Chassis and wheel under one integrator"
  import Modelica.Units.SI;
  output SI.Position chassis_height;
  output SI.Position wheel_height;
protected
  Chassis chassis;
  Wheel wheel;
equation
  chassis.force = wheel.force;
  wheel.chassis_velocity = chassis.velocity;
  chassis_height = chassis.height;
  wheel_height = wheel.height;
end Whole;
