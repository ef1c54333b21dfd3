package Parts "Small models for the tests of the master"
  model Lag
    parameter Real tau = 1;
    parameter Real x0 = 0;
    input Real u;
    output Real y(start = x0, fixed = true);
  equation
    tau*der(y) = u - y;
  end Lag;

  model Integrator
    parameter Real x0 = 0;
    input Real u;
    output Real y(start = x0, fixed = true);
  equation
    der(y) = u;
  end Integrator;

  model Affine "No state: y = k u + q u^2 + b + c t"
    parameter Real k = 1, q = 0, b = 0, c = 0;
    input Real u;
    output Real y;
  equation
    y = k*u + q*u^2 + b + c*time;
  end Affine;

  model SteadyLag "Starts at rest with its first input"
    input Real u;
    output Real y;
  initial equation
    der(y) = 0;
  equation
    der(y) = u - y;
  end SteadyLag;

  model Mixed
    input Real u[3](each unit = "mm");
    input Integer n;
    input Boolean on;
    output Real y[3](each unit = "mm");
    output Integer m;
    output Boolean off;
  equation
    y = if on then n*u else -u;
    m = n + 1;
    off = not on;
  end Mixed;
end Parts;
