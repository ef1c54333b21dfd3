within Spacecraft.Magnetorquers;
model Detailed "Voltage-driven torque rods with inductance and a core that saturates"
  extends Interfaces.PartialMagnetorquers;
  parameter SI.Resistance resistance = 30 "Of each coil";
  parameter SI.Inductance inductance = 1.5 "At small currents";
  parameter SI.Area dipole_per_current = 60 "At small currents";
  parameter SI.MagneticDipoleMoment saturation_dipole = 2.5*max_dipole "The core's limit";

  SI.Current current[3](each start = 0, each fixed = true);
  SI.Voltage voltage[3];
protected
  Real magnetisation[3] "As a share of saturation";
equation
  for i in 1:3 loop
    voltage[i] = resistance*limit(command[i], max_dipole)/dipole_per_current;
    magnetisation[i] = tanh(dipole_per_current*current[i]/saturation_dipole);
    // The flux follows the magnetisation, so the inductance falls as the core saturates.
    inductance*(1 - magnetisation[i]^2)*der(current[i]) = voltage[i] - resistance*current[i];
    dipole[i] = saturation_dipole*magnetisation[i];
  end for;
end Detailed;
