within Turbopump;
package Hydrogen "The liquid-hydrogen pump"
end Hydrogen;
