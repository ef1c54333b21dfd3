within Spacecraft.Interfaces;
partial model PartialBody "A body that carries wheels, on a circular orbit"
  // The orbit frame has x along the velocity and z to nadir. The inertial axes are that frame at
  // time 0. Quaternions are scalar first.
  parameter SI.Inertia moments_of_inertia[3] = {4.92, 5.0, 1.55} "Ixx, Iyy, Izz";
  parameter SI.Inertia products_of_inertia[3] = {0, 0, 0} "Entries xy, xz, yz of the inertia matrix";

  parameter SI.Length altitude = 700e3 "Above the equatorial radius";
  parameter Real initial_attitude[4] = {1, 0, 0, 0} "From body axes to the orbit frame";
  parameter SI.AngularVelocity initial_rate[3] = {0, 0, 0} "In body axes";
  parameter Boolean turn_with_orbit = true
    "initial_rate is relative to the orbit frame; if false, to the stars";

  parameter Boolean gravity_gradient = false "Apply the gravity-gradient torque";
  parameter SI.Pressure drag_pressure = 0 "Dynamic pressure times the drag coefficient";
  parameter SI.Area face_areas[3] = {1, 1, 1} "Of the faces normal to x, y and z";
  parameter SI.Length centre_of_pressure[3] = {0, 0, 0} "From the centre of mass";
  parameter SI.Torque constant_disturbance[3] = {0, 0, 0} "In body axes";
  parameter SI.Torque periodic_disturbance[3] = {0, 0, 0} "Amplitude of a sine, once an orbit";

  input SI.Torque wheel_torque[3] "Reaction of the wheels on the body";
  input SI.AngularMomentum initial_wheel_momentum[3] "Of the wheels; read at the start only";
  input SI.Torque external_torque[3] "Of coils or thrusters, in body axes";

  output Real attitude[4] "Quaternion from body axes to the orbit frame";
  output Real inertial_attitude[4] "Quaternion from body to inertial axes";
  output SI.AngularVelocity rate[3](each nominal = 0.01) "Relative to the stars, in body axes";
  output SI.Angle euler_angles[3] "Roll, pitch and yaw from the orbit frame";
  output SI.Angle pointing_error "Angle of the rotation from the orbit frame";
  output SI.AngularMomentum total_momentum[3] "Of body and wheels, in inertial axes";

  Real quaternion[4] "The inertial attitude as integrated, before it is normalised";
  SI.AngularMomentum wheel_momentum[3] "Of the wheels, in body axes";
  SI.AngularMomentum momentum[3] "Of body and wheels, in body axes";
  SI.Torque disturbance[3] "From the environment";
  SI.Torque net_torque[3] "What accelerates the body, gyroscopic torque included";
protected
  constant SI.Length earth_radius = 6378137;
  constant Real earth_gravity(unit = "m3/s2") = 3.986004418e14;
  parameter SI.AngularVelocity orbit_rate = sqrt(earth_gravity/(earth_radius + altitude)^3);
  parameter SI.Inertia inertia[3, 3] = {
    {moments_of_inertia[1], products_of_inertia[1], products_of_inertia[2]},
    {products_of_inertia[1], moments_of_inertia[2], products_of_inertia[3]},
    {products_of_inertia[2], products_of_inertia[3], moments_of_inertia[3]}};
  parameter Real start[4] = initial_attitude/sqrt(initial_attitude*initial_attitude);
  Real orbit_frame[4] "Quaternion from the orbit frame to inertial axes";
  Real forward[3] "Direction of flight, in body axes";
  Real right[3] "Opposite to the orbit's normal, in body axes";
  Real nadir[3] "In body axes";
initial equation
  quaternion = Rotations.compose(orbit_frame, start);
  rate = initial_rate + (if turn_with_orbit then 1 else 0)*
    Rotations.rotate(Rotations.inverse(start), {0, -orbit_rate, 0});
  wheel_momentum = initial_wheel_momentum;
equation
  der(quaternion) = Rotations.compose(quaternion, {0, rate[1], rate[2], rate[3]})/2;
  inertial_attitude = quaternion/sqrt(quaternion*quaternion);

  // The body integrates the wheels' momentum from the very torque that it feels. Reading it at
  // each communication point instead would leak momentum in proportion to the step.
  der(wheel_momentum) = -wheel_torque;
  net_torque = wheel_torque + external_torque + disturbance - cross(rate, momentum);
  total_momentum = Rotations.rotate(inertial_attitude, momentum);

  orbit_frame = {cos(orbit_rate*time/2), 0, -sin(orbit_rate*time/2), 0};
  attitude = Rotations.compose(Rotations.inverse(orbit_frame), inertial_attitude);
  forward = Rotations.rotate(Rotations.inverse(attitude), {1, 0, 0});
  nadir = Rotations.rotate(Rotations.inverse(attitude), {0, 0, 1});
  right = cross(nadir, forward);
  euler_angles = {atan2(nadir[2], nadir[3]), -asin(limit(nadir[1], 1)), atan2(right[1], forward[1])};
  pointing_error = 2*atan2(sqrt(attitude[2:4]*attitude[2:4]), abs(attitude[1]));

  disturbance = constant_disturbance + periodic_disturbance*sin(orbit_rate*time)
    + (if gravity_gradient then 3*orbit_rate^2 else 0)*cross(nadir, inertia*nadir)
    + drag_pressure*(face_areas*abs(forward))*cross(forward, centre_of_pressure);
end PartialBody;
