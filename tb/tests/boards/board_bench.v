// A board around the module `top`: its oscillator, and a stand-in for the one cell that Yosys has
// no model of.
`timescale 1ps / 1ps

module board_bench (
    input clk, rst,  // The cocotb bench drives these, but a board has neither.
    input rx, output tx, led,
    output chain_clk, chain_le, chain_oe_n,
`ifdef ROW_PINS
    output [`ROW_PINS-1:0] chain_row,
`endif
    output [`LANES-1:0] chain_sdi, input [`LANES-1:0] chain_sdo
);
  reg oscillator = 0;
  always #41667 oscillator = !oscillator;

  // The netlist's ports may be inout, so each input gets a net of its own.
  wire osc = oscillator, uart_rx = rx;
  wire [`LANES-1:0] sdo = chain_sdo;
  top fpga (
      .osc(osc), .uart_rx(uart_rx), .uart_tx(tx), .led(led),
      .clk(chain_clk), .le(chain_le), .oe_n(chain_oe_n),
`ifdef ROW_PINS
      .row(chain_row),
`endif
      .sdi(chain_sdi), .sdo(sdo)
  );
endmodule

// Either kind of SB_PLL40. It gives no clock at first, then one at twice the frequency, and locks
// only after that. The frequency follows from the parameters and 12 MHz, by Lattice's formula.
module pll_stand_in (
    input REFERENCECLK, PACKAGEPIN, RESETB, BYPASS, EXTFEEDBACK, LATCHINPUTVALUE, SDI, SCLK,
    input [7:0] DYNAMICDELAY,
    output PLLOUTCORE, SDO,
    output reg PLLOUTGLOBAL = 0, output reg LOCK = 0
);
  parameter FEEDBACK_PATH = "", DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0;
  parameter DELAY_ADJUSTMENT_MODE_FEEDBACK = "", DELAY_ADJUSTMENT_MODE_RELATIVE = "";
  parameter PLLOUT_SELECT = "", SHIFTREG_DIV_MODE = 0, FDA_FEEDBACK = 0, FDA_RELATIVE = 0;
  parameter ENABLE_ICEGATE = 0, TEST_MODE = 0;

  localparam integer HALF_PS = $ceil(0.5e12 / 12e6 * (DIVR + 1) * (1 << DIVQ) / (DIVF + 1));
  wire reference = REFERENCECLK === 1'b1 || PACKAGEPIN === 1'b1;
  initial begin
    #2_000_000 wait (FEEDBACK_PATH == "SIMPLE" && RESETB === 1'b1 && BYPASS === 1'b0);
    @(posedge reference);
    while ($time < `LOCK_PS) #(HALF_PS / 2) PLLOUTGLOBAL = !PLLOUTGLOBAL;
    #1000 LOCK = 1;
    forever #HALF_PS PLLOUTGLOBAL = !PLLOUTGLOBAL;
  end
  assign PLLOUTCORE = PLLOUTGLOBAL;
endmodule
