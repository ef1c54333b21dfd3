within Spacecraft.Bodies;
model Flexible "Rigid hub with the first bending mode of an appendage"
  extends Interfaces.PartialBody;
  parameter SI.Frequency mode_frequency = 0.8 "With the hub held still";
  parameter Real mode_damping = 0.005 "Damping ratio";
  parameter Real mode_participation[3] = {0.3, 0.05, 0.2}
    "Squared, the share of each moment of inertia that moves with the mode";

  Real deflection(start = 0, fixed = true) "Modal coordinate, of unit modal mass";
  Real deflection_rate(start = 0, fixed = true);
protected
  constant Real pi = 3.141592653589793;
  parameter SI.AngularVelocity mode_rate = 2*pi*mode_frequency;
  parameter Real coupling[3] = mode_participation .* sqrt(moments_of_inertia);
equation
  momentum = inertia*rate + coupling*deflection_rate + wheel_momentum;
  inertia*der(rate) + coupling*der(deflection_rate) = net_torque;
  der(deflection) = deflection_rate;
  der(deflection_rate) + coupling*der(rate) =
    -2*mode_damping*mode_rate*deflection_rate - mode_rate^2*deflection;
end Flexible;
