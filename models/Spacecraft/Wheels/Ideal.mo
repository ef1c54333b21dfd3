within Spacecraft.Wheels;
model Ideal "Motors that deliver the commanded torque at once, up to their limit"
  extends Interfaces.PartialWheels;
equation
  for i in 1:n loop
    motor_torque[i] = if powered[i] then limit(command[i], max_torque) else 0;
    dry_friction[i] = coulomb_friction;
  end for;
end Ideal;
