within Antenna.Interfaces;
partial model PartialShip "A hull that swings in roll, pitch and yaw; x is forward and z is up"
  parameter SI.Time period[3](each min = 0.1) = {8, 6, 50} "Of a free swing about each axis";
  parameter SI.Angle amplitude[3] = {30, 10, 8}*degree "Of the swing at the start";
  parameter SI.Angle phase[3] = {0, 0, 0} "Of that swing; at zero the deck starts level";

  output SI.Angle euler_angles[3] "Roll, pitch and yaw";
  output Real attitude[4] "Unit quaternion, scalar first, from ship axes to the Earth's";
  output SI.AngularVelocity rate[3] "In ship axes: p, q and r of eq. 5.3";

  SI.AngularVelocity euler_rates[3];
protected
  parameter SI.AngularFrequency natural_frequency[3] = {2*pi/period[i] for i in 1:3};
  Real c[3] = cos(euler_angles/2);
  Real s[3] = sin(euler_angles/2);
  SI.AngularVelocity level_yaw_rate = euler_rates[3]*cos(euler_angles[2]);
initial equation
  euler_angles = amplitude .* sin(phase);
  euler_rates = amplitude .* natural_frequency .* cos(phase);
equation
  der(euler_angles) = euler_rates;
  attitude = {
    c[1]*c[2]*c[3] + s[1]*s[2]*s[3],
    s[1]*c[2]*c[3] - c[1]*s[2]*s[3],
    c[1]*s[2]*c[3] + s[1]*c[2]*s[3],
    c[1]*c[2]*s[3] - s[1]*s[2]*c[3]};
  rate = {
    euler_rates[1] - euler_rates[3]*sin(euler_angles[2]),
    level_yaw_rate*sin(euler_angles[1]) + euler_rates[2]*cos(euler_angles[1]),
    level_yaw_rate*cos(euler_angles[1]) - euler_rates[2]*sin(euler_angles[1])};
end PartialShip;
