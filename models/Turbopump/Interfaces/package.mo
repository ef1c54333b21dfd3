within Turbopump;
package Interfaces "What every level of a pump shares"
end Interfaces;
