// order.pm
dtmc
const double busy; // the payment service turns a call away
const double down; // a warehouse does not answer

module order
  step : [0..4]; // 0 pay, 1 ask the near warehouse, 2 ask the far one, 3 shipped, 4 lost
  retried : bool;
  [call] step=0 & !retried -> busy : (retried'=true) + 1-busy : (step'=1);
  [call] step=0 & retried  -> busy : (step'=4) + 1-busy : (step'=1);
  [call] step=1            -> down : (step'=2) + 1-down : (step'=3);
  [call] step=2            -> down : (step'=4) + 1-down : (step'=3);
  []     step>2            -> true;
endmodule

rewards "calls"
  [call] true : 1;
endrewards
