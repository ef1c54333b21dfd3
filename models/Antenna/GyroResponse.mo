within Antenna;
model GyroResponse "Gain and lag of three ADXRS150 rate gyros (eq. 2.1)"
  parameter Real gain = 1.0023 "Of each gyro";
  parameter SI.Time time_constant(min = 1e-6) = 4.673e-3 "Of each gyro";

  input SI.AngularVelocity rate[3] "Of the ship, in its own axes";

  output SI.AngularVelocity sensed_rate[3] "Before bias and noise";
initial equation
  sensed_rate = gain*rate;
equation
  time_constant*der(sensed_rate) = gain*rate - sensed_rate;
end GyroResponse;
