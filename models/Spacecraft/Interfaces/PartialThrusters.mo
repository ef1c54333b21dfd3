within Spacecraft.Interfaces;
partial model PartialThrusters "Thrusters at fixed places, by default four clusters of three"
  parameter Integer n = 12 "Number of thrusters";
  parameter SI.Length positions[n, 3] = {
    {-1, -1, -1.25}, {-1, 1, -1.25}, {-1, 1, 1.25}, {-1, -1, 1.25},
    {-1, -1, -1.25}, {-1, -1, -1.25}, {-1, 1, -1.25}, {-1, 1, -1.25},
    {-1, 1, 1.25}, {-1, 1, 1.25}, {-1, -1, 1.25}, {-1, -1, 1.25}} "In body axes, one a row";
  parameter Real directions[n, 3] = {
    {1, 0, 0}, {1, 0, 0}, {1, 0, 0}, {1, 0, 0},
    {-1, 0, sqrt(3)}, {-1, sqrt(3), 0}, {-1, -sqrt(3), 0}, {-1, 0, sqrt(3)},
    {-1, 0, -sqrt(3)}, {-1, -sqrt(3), 0}, {-1, sqrt(3), 0}, {-1, 0, -sqrt(3)}}
    "Of the force on the body, one a row, of any length";
  parameter SI.Angle misalignment[3, n] = fill(0, 3, n) "Small turns of each thruster about x, y, z";
  parameter SI.Length centre_of_mass[3] = {0, 0, 0} "From the origin of positions";

  input SI.Force command[n] "Wanted of each thruster";

  output SI.Force thrust[n] "Delivered by each thruster";
  output SI.Force force[3] "On the body, in body axes";
  output SI.Torque torque[3] "About the centre of mass, in body axes";
protected
  Real tilted[n, 3] "The directions, misaligned";
  Real force_axes[n, 3] "Force of a unit thrust";
  SI.Length torque_axes[n, 3] "Torque of a unit thrust";
equation
  for i in 1:n loop
    tilted[i, :] = directions[i, :] + cross(misalignment[:, i], directions[i, :]);
    force_axes[i, :] = tilted[i, :]/sqrt(tilted[i, :]*tilted[i, :]);
    torque_axes[i, :] = cross(positions[i, :] - centre_of_mass, force_axes[i, :]);
  end for;
  force = thrust*force_axes;
  torque = thrust*torque_axes;
end PartialThrusters;
