within Turbopump;
package Oxygen "The liquid-oxygen pump"
end Oxygen;
