package Modelica
  "Stands in for the names of the Modelica Standard Library that most models use"

  package Units
    package SI
      type Angle = Real(final unit = "rad", displayUnit = "deg");
      type SolidAngle = Real(final unit = "sr");
      type Length = Real(final unit = "m");
      type Position = Real(final unit = "m");
      type Distance = Real(final unit = "m");
      type Height = Real(final unit = "m");
      type Breadth = Real(final unit = "m");
      type Thickness = Real(final unit = "m");
      type Radius = Real(final unit = "m");
      type Diameter = Real(final unit = "m");
      type Area = Real(final unit = "m2");
      type Volume = Real(final unit = "m3");
      type Time = Real(final unit = "s");
      type Duration = Real(final unit = "s");
      type Period = Real(final unit = "s");
      type Frequency = Real(final unit = "Hz");
      type AngularFrequency = Real(final unit = "rad/s");
      type AngularVelocity = Real(final unit = "rad/s");
      type AngularAcceleration = Real(final unit = "rad/s2");
      type Velocity = Real(final unit = "m/s");
      type Acceleration = Real(final unit = "m/s2");
      type Jerk = Real(final unit = "m/s3");
      type Mass = Real(final unit = "kg");
      type Density = Real(final unit = "kg/m3");
      type SpecificVolume = Real(final unit = "m3/kg");
      type LinearDensity = Real(final unit = "kg/m");
      type Momentum = Real(final unit = "kg.m/s");
      type Impulse = Real(final unit = "N.s");
      type AngularMomentum = Real(final unit = "kg.m2/s");
      type AngularImpulse = Real(final unit = "N.m.s");
      type MomentOfInertia = Real(final unit = "kg.m2");
      type Inertia = Real(final unit = "kg.m2");
      type Force = Real(final unit = "N");
      type Weight = Real(final unit = "N");
      type Torque = Real(final unit = "N.m");
      type MomentOfForce = Real(final unit = "N.m");
      type TranslationalSpringConstant = Real(final unit = "N/m");
      type TranslationalDampingConstant = Real(final unit = "N.s/m");
      type RotationalSpringConstant = Real(final unit = "N.m/rad");
      type RotationalDampingConstant = Real(final unit = "N.m.s/rad");
      type Damping = Real(final unit = "s-1");
      type DampingCoefficient = Real(final unit = "s-1");
      type CoefficientOfFriction = Real(final unit = "1");
      type ElectricalTorqueConstant = Real(final unit = "N.m/A");
      type ElectricalForceConstant = Real(final unit = "N/A");
      type Pressure = Real(final unit = "Pa", displayUnit = "bar");
      type AbsolutePressure = Real(final unit = "Pa", displayUnit = "bar");
      type PressureDifference = Real(final unit = "Pa", displayUnit = "bar");
      type BulkModulus = Real(final unit = "Pa");
      type Stress = Real(final unit = "Pa");
      type ModulusOfElasticity = Real(final unit = "Pa");
      type Strain = Real(final unit = "1");
      type SecondMomentOfArea = Real(final unit = "m4");
      type DynamicViscosity = Real(final unit = "Pa.s");
      type KinematicViscosity = Real(final unit = "m2/s");
      type SurfaceTension = Real(final unit = "N/m");
      type Work = Real(final unit = "J");
      type Energy = Real(final unit = "J");
      type PotentialEnergy = Real(final unit = "J");
      type KineticEnergy = Real(final unit = "J");
      type Power = Real(final unit = "W");
      type EnergyFlowRate = Real(final unit = "W");
      type EnthalpyFlowRate = Real(final unit = "W");
      type Efficiency = Real(final unit = "1");
      type MassFlowRate = Real(final unit = "kg/s");
      type VolumeFlowRate = Real(final unit = "m3/s");
      type ThermodynamicTemperature = Real(final unit = "K", displayUnit = "degC");
      type Temperature = Real(final unit = "K", displayUnit = "degC");
      type TemperatureDifference = Real(final unit = "K");
      type TemperatureSlope = Real(final unit = "K/s");
      type LinearTemperatureCoefficient = Real(final unit = "1/K");
      type Heat = Real(final unit = "J");
      type HeatFlowRate = Real(final unit = "W");
      type HeatFlux = Real(final unit = "W/m2");
      type ThermalConductivity = Real(final unit = "W/(m.K)");
      type CoefficientOfHeatTransfer = Real(final unit = "W/(m2.K)");
      type ThermalResistance = Real(final unit = "K/W");
      type ThermalConductance = Real(final unit = "W/K");
      type HeatCapacity = Real(final unit = "J/K");
      type SpecificHeatCapacity = Real(final unit = "J/(kg.K)");
      type SpecificHeatCapacityAtConstantPressure = Real(final unit = "J/(kg.K)");
      type SpecificHeatCapacityAtConstantVolume = Real(final unit = "J/(kg.K)");
      type RatioOfSpecificHeatCapacities = Real(final unit = "1");
      type Emissivity = Real(final unit = "1");
      type Entropy = Real(final unit = "J/K");
      type SpecificEntropy = Real(final unit = "J/(kg.K)");
      type InternalEnergy = Real(final unit = "J");
      type Enthalpy = Real(final unit = "J");
      type SpecificEnergy = Real(final unit = "J/kg");
      type SpecificInternalEnergy = Real(final unit = "J/kg");
      type SpecificEnthalpy = Real(final unit = "J/kg");
      type Irradiance = Real(final unit = "W/m2");
      type ElectricCurrent = Real(final unit = "A");
      type Current = Real(final unit = "A");
      type ElectricCharge = Real(final unit = "C");
      type Charge = Real(final unit = "C");
      type ElectricPotential = Real(final unit = "V");
      type Voltage = Real(final unit = "V");
      type PotentialDifference = Real(final unit = "V");
      type ElectricFieldStrength = Real(final unit = "V/m");
      type Capacitance = Real(final unit = "F");
      type Inductance = Real(final unit = "H");
      type Resistance = Real(final unit = "Ohm");
      type Resistivity = Real(final unit = "Ohm.m");
      type Impedance = Real(final unit = "Ohm");
      type Conductance = Real(final unit = "S");
      type Conductivity = Real(final unit = "S/m");
      type Permittivity = Real(final unit = "F/m");
      type Permeability = Real(final unit = "H/m");
      type MagneticFieldStrength = Real(final unit = "A/m");
      type MagneticFluxDensity = Real(final unit = "T");
      type MagneticFlux = Real(final unit = "Wb");
      type MagneticMoment = Real(final unit = "A.m2");
      type ElectromagneticMoment = Real(final unit = "A.m2");
      type MagneticDipoleMoment = Real(final unit = "Wb.m");
      type AmountOfSubstance = Real(final unit = "mol");
      type MolarMass = Real(final unit = "kg/mol");
      type MolarFlowRate = Real(final unit = "mol/s");
      type Concentration = Real(final unit = "mol/m3");
      type MassFraction = Real(final unit = "1");
      type MoleFraction = Real(final unit = "1");
      type DiffusionCoefficient = Real(final unit = "m2/s");
      type ReynoldsNumber = Real(final unit = "1");
      type MachNumber = Real(final unit = "1");
      type PerUnit = Real(final unit = "1");
      type DimensionlessRatio = Real(final unit = "1");
      type PathLength = Real(final unit = "m");
      type Wavelength = Real(final unit = "m");
      type WaveNumber = Real(final unit = "m-1");
      type AngularJerk = Real(final unit = "rad/s3");
      type RelativeDensity = Real(final unit = "1");
      type SurfaceDensity = Real(final unit = "kg/m2");
      type PressureSlope = Real(final unit = "Pa/s");
      type NormalStress = Real(final unit = "Pa");
      type ShearStress = Real(final unit = "Pa");
      type ShearModulus = Real(final unit = "Pa");
      type PoissonNumber = Real(final unit = "1");
      type SecondPolarMomentOfArea = Real(final unit = "m4");
      type SectionModulus = Real(final unit = "m3");
      type EnergyDensity = Real(final unit = "J/m3");
      type MomentumFlux = Real(final unit = "N");
      type LinearExpansionCoefficient = Real(final unit = "1/K");
      type CubicExpansionCoefficient = Real(final unit = "1/K");
      type Compressibility = Real(final unit = "1/Pa");
      type IsothermalCompressibility = Real(final unit = "1/Pa");
      type DensityOfHeatFlowRate = Real(final unit = "W/m2");
      type SurfaceCoefficientOfHeatTransfer = Real(final unit = "W/(m2.K)");
      type ThermalInsulance = Real(final unit = "m2.K/W");
      type ThermalDiffusivity = Real(final unit = "m2/s");
      type IsentropicExponent = Real(final unit = "1");
      type EntropyFlowRate = Real(final unit = "J/(K.s)");
      type CurrentSlope = Real(final unit = "A/s");
      type VoltageSlope = Real(final unit = "V/s");
      type ElectromotiveForce = Real(final unit = "V");
      type CurrentDensity = Real(final unit = "A/m2");
      type RelativePermittivity = Real(final unit = "1");
      type RelativePermeability = Real(final unit = "1");
      type MagneticPotential = Real(final unit = "A");
      type MagneticPotentialDifference = Real(final unit = "A");
      type MagnetomotiveForce = Real(final unit = "A");
      type SelfInductance = Real(final unit = "H");
      type MutualInductance = Real(final unit = "H");
      type CouplingCoefficient = Real(final unit = "1");
      type Reluctance = Real(final unit = "H-1");
      type Permeance = Real(final unit = "H");
      type Reactance = Real(final unit = "Ohm");
      type Admittance = Real(final unit = "S");
      type Susceptance = Real(final unit = "S");
      type Transconductance = Real(final unit = "A/V2");
      type ActivePower = Real(final unit = "W");
      type ApparentPower = Real(final unit = "V.A");
      type ReactivePower = Real(final unit = "var");
      type PowerFactor = Real(final unit = "1");
      type QualityFactor = Real(final unit = "1");
      type SeebeckCoefficient = Real(final unit = "V/K");
      type RadiantPower = Real(final unit = "W");
      type LuminousIntensity = Real(final unit = "cd");
      type LuminousFlux = Real(final unit = "lm");
      type Illuminance = Real(final unit = "lx");
      type VelocityOfSound = Real(final unit = "m/s");
      type StaticPressure = Real(final unit = "Pa");
      type PartialPressure = Real(final unit = "Pa");
      type MolarVolume = Real(final unit = "m3/mol");
      type MolarDensity = Real(final unit = "mol/m3");
      type MolarConcentration = Real(final unit = "mol/m3");
      type MassConcentration = Real(final unit = "kg/m3");
      type Molality = Real(final unit = "mol/kg");
      type VolumeFraction = Real(final unit = "1");
      type MolarEnergy = Real(final unit = "J/mol");
      type MolarInternalEnergy = Real(final unit = "J/mol");
      type MolarEnthalpy = Real(final unit = "J/mol");
      type MolarHeatCapacity = Real(final unit = "J/(mol.K)");
      type MolarEntropy = Real(final unit = "J/(mol.K)");
      type ChemicalPotential = Real(final unit = "J/mol");
      type DecayConstant = Real(final unit = "s-1");
      type HalfLife = Real(final unit = "s");
      type CrossSection = Real(final unit = "m2");
      type NusseltNumber = Real(final unit = "1");
      type PrandtlNumber = Real(final unit = "1");
      type GrashofNumber = Real(final unit = "1");
      type RayleighNumber = Real(final unit = "1");
      type PecletNumber = Real(final unit = "1");
      type BiotNumber = Real(final unit = "1");
      type FourierNumber = Real(final unit = "1");
      type FroudeNumber = Real(final unit = "1");
      type SchmidtNumber = Real(final unit = "1");
    end SI;

    package NonSI
      type Temperature_degC = Real(final unit = "degC");
      type Temperature_degF = Real(final unit = "degF");
      type Angle_deg = Real(final unit = "deg");
      type AngularVelocity_rpm = Real(final unit = "rev/min");
      type Velocity_kmh = Real(final unit = "km/h");
      type Time_minute = Real(final unit = "min");
      type Time_hour = Real(final unit = "h");
      type Time_day = Real(final unit = "d");
      type Volume_litre = Real(final unit = "l");
      type Pressure_bar = Real(final unit = "bar");
      type Energy_kWh = Real(final unit = "kW.h");
    end NonSI;

    package Conversions
      function to_deg input Real u; output Real y; algorithm y := u*180/Constants.pi; end to_deg;
      function from_deg input Real u; output Real y; algorithm y := u*Constants.pi/180; end from_deg;
      function to_rpm input Real u; output Real y; algorithm y := u*30/Constants.pi; end to_rpm;
      function from_rpm input Real u; output Real y; algorithm y := u*Constants.pi/30; end from_rpm;
      function to_degC input Real u; output Real y; algorithm y := u - 273.15; end to_degC;
      function from_degC input Real u; output Real y; algorithm y := u + 273.15; end from_degC;
      function to_bar input Real u; output Real y; algorithm y := u/1e5; end to_bar;
      function from_bar input Real u; output Real y; algorithm y := u*1e5; end from_bar;
      function to_kmh input Real u; output Real y; algorithm y := u*3.6; end to_kmh;
      function from_kmh input Real u; output Real y; algorithm y := u/3.6; end from_kmh;
    end Conversions;
  end Units;

  package Constants "CODATA 2018"
    final constant Real e = 2.718281828459045;
    final constant Real pi = 3.141592653589793;
    final constant Real D2R(unit = "rad/deg") = pi/180;
    final constant Real R2D(unit = "deg/rad") = 180/pi;
    final constant Real eps = 1e-15;
    final constant Real small = 1e-60;
    final constant Real inf = 1e60;
    final constant Real c(unit = "m/s") = 299792458;
    final constant Real g_n(unit = "m/s2") = 9.80665;
    final constant Real G(unit = "m3/(kg.s2)") = 6.67430e-11;
    final constant Real q(unit = "C") = 1.602176634e-19;
    final constant Real h(unit = "J.s") = 6.62607015e-34;
    final constant Real k(unit = "J/K") = 1.380649e-23;
    final constant Real N_A(unit = "1/mol") = 6.02214076e23;
    final constant Real F(unit = "C/mol") = q*N_A;
    final constant Real R(unit = "J/(mol.K)") = k*N_A;
    final constant Real sigma(unit = "W/(m2.K4)") = 5.670374419e-8;
    final constant Real mu_0(unit = "H/m") = 1.25663706212e-6;
    final constant Real epsilon_0(unit = "F/m") = 1/(mu_0*c*c);
    final constant Real T_zero(unit = "degC") = -273.15;
  end Constants;

  package Math
    function sin input Real u; output Real y; external "builtin" y = sin(u); end sin;
    function cos input Real u; output Real y; external "builtin" y = cos(u); end cos;
    function tan input Real u; output Real y; external "builtin" y = tan(u); end tan;
    function asin input Real u; output Real y; external "builtin" y = asin(u); end asin;
    function acos input Real u; output Real y; external "builtin" y = acos(u); end acos;
    function atan input Real u; output Real y; external "builtin" y = atan(u); end atan;
    function sinh input Real u; output Real y; external "builtin" y = sinh(u); end sinh;
    function cosh input Real u; output Real y; external "builtin" y = cosh(u); end cosh;
    function tanh input Real u; output Real y; external "builtin" y = tanh(u); end tanh;
    function exp input Real u; output Real y; external "builtin" y = exp(u); end exp;
    function log input Real u; output Real y; external "builtin" y = log(u); end log;
    function log10 input Real u; output Real y; external "builtin" y = log10(u); end log10;
    function atan2 input Real u1, u2; output Real y; external "builtin" y = atan2(u1, u2); end atan2;
    function asinh input Real u; output Real y; algorithm y := log(u + sqrt(u*u + 1)); end asinh;
    function acosh input Real u; output Real y; algorithm y := log(u + sqrt(u*u - 1)); end acosh;

    package Vectors
      function length input Real v[:]; output Real y; algorithm y := sqrt(v*v); end length;

      function norm
        input Real v[:]; input Real p = 2; output Real y;
      algorithm
        y := if p >= Constants.inf then max(abs(v)) else sum(abs(v[i])^p for i in 1:size(v, 1))^(1/p);
      end norm;

      function normalize
        input Real v[:]; input Real eps = 100*Constants.eps; output Real y[size(v, 1)];
      algorithm
        y := v/max(sqrt(v*v), eps);
      end normalize;

      function interpolate "Linearly, and beyond the ends along the outer segments"
        input Real x[:], y[size(x, 1)], xi; input Integer iLast = 1;
        output Real yi; output Integer iNew;
      algorithm
        yi := y[1];
        iNew := 1;
        for i in 1:size(x, 1) - 1 loop
          if (i == 1 or xi >= x[i]) and x[i + 1] > x[i] then
            yi := y[i] + (y[i + 1] - y[i])*(xi - x[i])/(x[i + 1] - x[i]);
            iNew := i;
          end if;
        end for;
      end interpolate;
    end Vectors;

    package Matrices
      function solve2 "Gauss-Jordan elimination with partial pivoting"
        input Real A[:, size(A, 1)], B[size(A, 1), :];
        output Real X[size(B, 1), size(B, 2)];
      protected
        Integer n = size(A, 1);
        Real rows[size(A, 1), size(A, 1) + size(B, 2)], held[size(A, 1) + size(B, 2)];
      algorithm
        rows := [A, B];
        for k in 1:n loop
          for i in k + 1:n loop
            if abs(rows[i, k]) > abs(rows[k, k]) then
              held := rows[k, :]; rows[k, :] := rows[i, :]; rows[i, :] := held;
            end if;
          end for;
          held := rows[k, :]/rows[k, k];
          rows[:, :] := rows - outerProduct(rows[:, k], held);
          rows[k, :] := held;
        end for;
        X := rows[:, n + 1:n + size(B, 2)];
      end solve2;

      function solve
        input Real A[:, size(A, 1)], b[size(A, 1)]; output Real x[size(b, 1)];
      algorithm
        x := solve2(A, outerProduct(b, {1}))*{1};
      end solve;

      function inv
        input Real A[:, size(A, 1)]; output Real invA[size(A, 1), size(A, 2)];
      algorithm
        invA := solve2(A, identity(size(A, 1)));
      end inv;
    end Matrices;
  end Math;

  package Blocks
    package Interfaces
      connector RealInput = input Real;
      connector RealOutput = output Real;
      connector IntegerInput = input Integer;
      connector IntegerOutput = output Integer;
      connector BooleanInput = input Boolean;
      connector BooleanOutput = output Boolean;
      partial block SO RealOutput y; end SO;
      partial block SISO RealInput u; RealOutput y; end SISO;
      partial block SI2SO RealInput u1, u2; RealOutput y; end SI2SO;
    end Interfaces;
  end Blocks;

  package Icons
    partial package Package end Package;
    partial package ExamplesPackage end ExamplesPackage;
    partial package InterfacesPackage end InterfacesPackage;
    partial package SourcesPackage end SourcesPackage;
    partial package SensorsPackage end SensorsPackage;
    partial package TypesPackage end TypesPackage;
    partial package UtilitiesPackage end UtilitiesPackage;
    partial package BasesPackage end BasesPackage;
    partial model Example end Example;
    partial function Function end Function;
    partial record Record end Record;
  end Icons;
end Modelica;
