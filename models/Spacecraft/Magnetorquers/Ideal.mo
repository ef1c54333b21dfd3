within Spacecraft.Magnetorquers;
model Ideal "Coils that deliver the commanded dipole at once, up to their limit"
  extends Interfaces.PartialMagnetorquers;
equation
  for i in 1:3 loop
    dipole[i] = limit(command[i], max_dipole);
  end for;
end Ideal;
