model Vendor "Four wheels as a supplier might model them: other names, mN.m, rpm and no power switch"
  parameter Real J[4](each unit = "g.m2") = fill(3, 4);
  parameter Real drag = 1;
  input Real trq[4](each unit = "mN.m");
  output Real n[4](each start = 0, each fixed = true);
  output Real H[3](each unit = "N.m.s");
  output Real Tx(unit = "N.m"), Ty(unit = "N.m"), Tz(unit = "N.m");
protected
  constant Real rpm = 3.141592653589793/30, s = 1/sqrt(3);
equation
  for i in 1:4 loop
    J[i]*rpm*der(n[i]) = trq[i] - drag*n[i];
  end for;
  H = 1e-3*rpm*{J[1]*n[1] + s*J[4]*n[4], J[2]*n[2] + s*J[4]*n[4], J[3]*n[3] + s*J[4]*n[4]};
  {Tx, Ty, Tz} = -1e-3*{trq[1] + s*trq[4], trq[2] + s*trq[4], trq[3] + s*trq[4]};
end Vendor;
