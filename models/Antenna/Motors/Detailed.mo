within Antenna.Motors;
model Detailed "Microsteps through a gear, from a drive that limits rate and acceleration"
  extends Interfaces.PartialMotors;
  parameter SI.Angle microstep(min = 1e-9) = 0.225*degree "Of the rotor (section 2.1.2)";
  parameter Real gear_ratio(min = 1e-3) = 5 "Turns of the rotor for one of the axis";
  parameter SI.AngularVelocity max_rate(min = 0) = 60*degree "Of each axis";
  parameter SI.AngularAcceleration max_acceleration(min = 0) = 1000*degree "Of each axis";
  parameter SI.Time ramp_time(min = 1e-6) = 0.005 "Lag of the pulse rate behind the command";

  SI.AngularVelocity rate[2](each start = 0, each fixed = true) "The pulse rate, at the axis";
protected
  parameter SI.Angle resolution = microstep/gear_ratio;
  SI.AngularVelocity demand[2];
equation
  der(travel) = rate;
  for i in 1:2 loop
    demand[i] = max(-max_rate, min(max_rate, command[i]));
    der(rate[i]) = max(-max_acceleration, min(max_acceleration, (demand[i] - rate[i])/ramp_time));
    angles[i] = resolution*floor(travel[i]/resolution + 0.5);
  end for;
end Detailed;
