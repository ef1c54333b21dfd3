within Spacecraft.Rotations;
function inverse "The opposite rotation"
  input Real q[4];
  output Real conjugate[4];
algorithm
  conjugate := {q[1], -q[2], -q[3], -q[4]};
end inverse;
