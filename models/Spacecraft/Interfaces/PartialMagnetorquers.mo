within Spacecraft.Interfaces;
partial model PartialMagnetorquers "Three coils on the body axes"
  parameter SI.MagneticDipoleMoment max_dipole = 10 "Largest command that each coil follows";

  input SI.MagneticDipoleMoment command[3];
  input SI.MagneticFluxDensity field[3] "Earth's field, in body axes";

  output SI.MagneticDipoleMoment dipole[3];
  output SI.Torque torque[3] "On the body, in body axes";
equation
  torque = cross(dipole, field);
end PartialMagnetorquers;
