within Antenna;
model Beam "Where the satellite lies, seen from the antenna's plate (eq. 3.4)"
  parameter SI.Angle elevation = 30*degree "Of the satellite, above the horizon";
  parameter SI.Angle bearing = 0 "Of the satellite, from the ship's mean heading towards port";

  input Real attitude[4](start = {1, 0, 0, 0}) "Of the ship";
  input SI.Angle angles[2] "Of the azimuth and elevation motors";

  output SI.Angle error[2] "Cross-elevation and elevation: positive if the motor should advance";
  output SI.Angle pointing_error "Between the line of sight and the satellite";
protected
  parameter Real in_earth[3] =
    {cos(elevation)*cos(bearing), cos(elevation)*sin(bearing), sin(elevation)};
  Real in_ship[3] "The satellite's direction: the first column of R_be";
  Real in_joint[3];
  Real in_plate[3];
equation
  in_ship = in_earth + 2*cross(attitude[2:4], cross(attitude[2:4], in_earth) - attitude[1]*in_earth);
  in_joint = [cos(angles[1]), sin(angles[1]), 0; -sin(angles[1]), cos(angles[1]), 0; 0, 0, 1]*in_ship;
  in_plate = [cos(angles[2]), 0, sin(angles[2]); 0, 1, 0; -sin(angles[2]), 0, cos(angles[2])]*in_joint;
  error = {atan2(in_plate[2], in_plate[1]), atan2(in_plate[3], sqrt(in_plate[1:2]*in_plate[1:2]))};
  pointing_error = atan2(sqrt(in_plate[2:3]*in_plate[2:3]), in_plate[1]);
end Beam;
