within Spacecraft.MomentumWheels;
model Ideal "Three ideal wheels along the body axes"
  extends Wheels.Ideal(n = 3, axes = identity(3));
end Ideal;
