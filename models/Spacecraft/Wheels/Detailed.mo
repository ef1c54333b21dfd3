within Spacecraft.Wheels;
model Detailed "Current-controlled motors with back-EMF, a speed limit and Stribeck friction"
  extends Interfaces.PartialWheels(viscous_friction = fill(5e-7, n), coulomb_friction = 1e-4);
  parameter Real breakaway_ratio = 1.5 "Static over Coulomb friction";
  parameter SI.AngularVelocity stribeck_speed = 2 "Static friction fades over this speed";
  parameter SI.AngularVelocity max_speed = 628 "The drive gives no torque beyond it";
  parameter SI.Voltage supply_voltage = 28 "Of the drive";
  // These defaults size the motor for the wheel: torque starts to fall at 3/4 of max_speed.
  parameter SI.TorqueConstant motor_constant = 0.8*supply_voltage/max_speed "Of each motor";
  parameter SI.Resistance resistance = 0.4*supply_voltage*motor_constant/max_torque "Of the winding";
  parameter SI.Inductance inductance = 0.01*resistance "Of the winding and its filter";

  SI.Current current[n](each start = 0, each fixed = true);
  SI.Voltage voltage[n];
protected
  SI.Torque demand[n] "The command, within the limits of torque and speed";
  SI.Voltage back_emf[n];
equation
  for i in 1:n loop
    // The torque that would speed a wheel up fades out over the last 2 % below max_speed.
    demand[i] = max(
      -max_torque*limit((max_speed + speed[i])/(0.02*max_speed), 1),
      min(max_torque*limit((max_speed - speed[i])/(0.02*max_speed), 1), command[i]));
    back_emf[i] = motor_constant*speed[i];
    voltage[i] = if powered[i]
      then limit(resistance*demand[i]/motor_constant + back_emf[i], supply_voltage)
      else back_emf[i];
    inductance*der(current[i]) = voltage[i] - resistance*current[i] - back_emf[i];
    motor_torque[i] = motor_constant*current[i];
    dry_friction[i] = coulomb_friction*(1 + (breakaway_ratio - 1)*exp(-(speed[i]/stribeck_speed)^2));
  end for;
end Detailed;
