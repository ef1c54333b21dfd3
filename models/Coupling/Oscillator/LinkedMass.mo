within Coupling.Oscillator;
model LinkedMass "The second mass, with the link to the first"
  import Modelica.Units.SI;
  parameter SI.TranslationalSpringConstant link_stiffness = 20;
  parameter SI.TranslationalDampingConstant link_damping = 1;
  parameter SI.Position initial_position = 1;

  input SI.Position other_position;
  input SI.Velocity other_velocity;
  output SI.Force force(nominal = 10) "On the other mass";
  output SI.Position position;
protected
  Mass body(mass = 2, initial_position = initial_position);
equation
  force = link_stiffness*(body.position - other_position)
    + link_damping*(body.velocity - other_velocity);
  body.force = -force;
  position = body.position;
end LinkedMass;
