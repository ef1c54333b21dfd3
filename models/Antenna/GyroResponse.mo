within Antenna;
model GyroResponse "Gain and lag of three ADXRS150 rate gyros (eq. 2.1)"
  parameter Real gain = 1.0023;
  parameter SI.Time time_constant(min = 1e-6) = 4.673e-3;

  input SI.AngularVelocity rate[3];

  output SI.AngularVelocity sensed_rate[3];
initial equation
  sensed_rate = gain*rate;
equation
  time_constant*der(sensed_rate) = gain*rate - sensed_rate;
end GyroResponse;
