// Somebody else's design: sends one byte to an STP08DP05, latches it, and lights it.
module driver (input clock, output led_clk, output led_le, output led_oe_n, output led_sdi);
    reg [4:0] step = 0;
    wire [7:0] pattern = 8'b1000_0101;
    always @(posedge clock) if (step != 31) step <= step + 1;

    assign led_sdi = step < 16 && pattern[7 - step[3:1]];
    assign led_clk = step < 16 && step[0];
    assign led_le = step == 17;
    assign led_oe_n = !(step >= 20 && step < 24);
endmodule
