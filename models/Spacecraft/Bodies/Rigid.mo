within Spacecraft.Bodies;
model Rigid "Rigid body: Euler's equation"
  extends Interfaces.PartialBody;
equation
  momentum = inertia*rate + wheel_momentum;
  inertia*der(rate) = net_torque;
end Rigid;
