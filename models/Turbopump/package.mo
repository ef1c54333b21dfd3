package Turbopump "The propellant pumps of a rocket engine, after Soltani (2008), chapter 6"
end Turbopump;
