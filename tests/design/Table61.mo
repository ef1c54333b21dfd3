model Table61 "The structure of the oxygen pump in Table 6.1 of Soltani (2008); the sums are arbitrary"
  input Real m1, m4, m6, m14, m15, m16;
  input Real pump_fault, tachometer_fault;
  Real Ro, p1, p3, p8, p13;
equation
  der(Ro) = p13 - Ro + m6 + m14 + m15 + m16 + pump_fault;
  m1 = Ro + tachometer_fault;
  0 = p3 + m4 + m14 + m15;
  0 = p3 + p8 + m14;
  0 = p1 + p3 + p8 + m1 + m4 + m14 + m15;
  0 = p1 + p3 + p8 + p13 + m4 + m14 + m15 + m16;
end Table61;
