package Antenna "A two-axis satellite tracking antenna on a ship (Soltani 2008)"
  constant Real pi = 3.141592653589793;
  constant Real degree(unit = "rad") = pi/180;
end Antenna;
