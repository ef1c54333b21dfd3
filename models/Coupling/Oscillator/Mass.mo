within Coupling.Oscillator;
model Mass "A mass on a spring and a damper to the ground, moved by a force"
  import Modelica.Units.SI;
  parameter SI.Mass mass = 1;
  parameter SI.TranslationalSpringConstant stiffness = 10;
  parameter SI.TranslationalDampingConstant damping = 0.5;
  parameter SI.Position initial_position = 0;

  input SI.Force force;
  output SI.Position position(start = initial_position, fixed = true);
  output SI.Velocity velocity(start = 0, fixed = true);
equation
  der(position) = velocity;
  mass*der(velocity) = force - stiffness*position - damping*velocity;
end Mass;
