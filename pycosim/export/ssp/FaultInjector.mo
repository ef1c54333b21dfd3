model FaultInjector "Stands in for a fault on a real signal, in a master that knows no faults"
  parameter Real start_time(unit = "s") = 0 "The fault acts from this time";
  parameter Real end_time(unit = "s") = 1e300 "The fault acts before this time";
  parameter Real gain = 1;
  parameter Real bias = 0;
  parameter Real slope = 0 "Of a ramp, per second";
  parameter Real amplitude = 0 "Of a sine";
  parameter Real frequency(unit = "rad/s") = 0 "Of the sine";
  constant Real slack(unit = "s") = 1e-9 "A sum of steps may fall just short of the time it means";
  input Real u(start = 0) "The sound signal";
  output Real y "The faulty signal";
protected
  Real elapsed(unit = "s") = time - start_time;
equation
  y = if noEvent(time + slack >= start_time and time + slack < end_time)
    then gain*u + bias + slope*elapsed + amplitude*sin(frequency*elapsed)
    else u;
end FaultInjector;
