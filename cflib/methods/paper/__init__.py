"""The methods of Fritz and Bukhsh. Equation numbers are the paper's."""
