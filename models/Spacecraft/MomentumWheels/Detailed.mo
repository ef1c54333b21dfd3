within Spacecraft.MomentumWheels;
model Detailed "Three detailed wheels along the body axes"
  extends Wheels.Detailed(n = 3, axes = identity(3));
end Detailed;
