within Coupling.QuarterCar;
model Chassis "A quarter of the car's body"
  import Modelica.Units.SI;
  parameter SI.Mass mass = 400;

  input SI.Force force "From the suspension, upwards";
  output SI.Position height(start = 0, fixed = true, nominal = 0.1) "Above its rest position";
  output SI.Velocity velocity(start = 0, fixed = true);
equation
  der(height) = velocity;
  mass*der(velocity) = force;
end Chassis;
