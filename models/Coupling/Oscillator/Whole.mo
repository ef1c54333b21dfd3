within Coupling.Oscillator;
model Whole "Both masses under one integrator"
  import Modelica.Units.SI;
  parameter SI.TranslationalSpringConstant link_stiffness = 20;
  parameter SI.TranslationalDampingConstant link_damping = 1;

  output SI.Position left_position;
  output SI.Position right_position;
protected
  Mass left(initial_position = 1);
  LinkedMass right(link_stiffness = link_stiffness, link_damping = link_damping);
equation
  left.force = right.force;
  right.other_position = left.position;
  right.other_velocity = left.velocity;
  left_position = left.position;
  right_position = right.position;
end Whole;
