// Eight stages in series. A mission fails at the first that does.
dtmc

const double fault1;
const double fault2;
const double fault3;
const double fault4;
const double fault5;
const double fault6;
const double fault7;
const double fault8;

module mission
  stage : [0..9] init 1; // 0 after a fault, and 9 at the end

  [] stage=1 -> fault1 : (stage'=0) + 1-fault1 : (stage'=2);
  [] stage=2 -> fault2 : (stage'=0) + 1-fault2 : (stage'=3);
  [] stage=3 -> fault3 : (stage'=0) + 1-fault3 : (stage'=4);
  [] stage=4 -> fault4 : (stage'=0) + 1-fault4 : (stage'=5);
  [] stage=5 -> fault5 : (stage'=0) + 1-fault5 : (stage'=6);
  [] stage=6 -> fault6 : (stage'=0) + 1-fault6 : (stage'=7);
  [] stage=7 -> fault7 : (stage'=0) + 1-fault7 : (stage'=8);
  [] stage=8 -> fault8 : (stage'=0) + 1-fault8 : (stage'=9);
  [] stage=0 | stage=9 -> true;
endmodule
