within Spacecraft.Rotations;
function rotate "A body vector, resolved in the reference frame"
  input Real q[4];
  input Real v[3];
  output Real turned[3];
algorithm
  turned := v + 2*cross(q[2:4], cross(q[2:4], v) + q[1]*v);
end rotate;
