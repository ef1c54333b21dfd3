within Spacecraft.Rotations;
function compose "Hamilton's product: rotation a, then rotation b about the turned axes"
  input Real a[4];
  input Real b[4];
  output Real c[4];
algorithm
  c := {
    a[1]*b[1] - a[2]*b[2] - a[3]*b[3] - a[4]*b[4],
    a[1]*b[2] + a[2]*b[1] + a[3]*b[4] - a[4]*b[3],
    a[1]*b[3] - a[2]*b[4] + a[3]*b[1] + a[4]*b[2],
    a[1]*b[4] + a[2]*b[3] - a[3]*b[2] + a[4]*b[1]};
end compose;
