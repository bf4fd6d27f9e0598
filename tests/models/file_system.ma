// A replicated file system, after the case study of Hatefi and Hermanns in "Improving time bounded
// reachability computations in interactive Markov chains".
//
// The paper gives only the master, the chunk servers, Ncs, Cs, Ct and the goal. The commands, the rates
// and the initial state are our own, so values cannot be compared with those of its model.
//
// One chunk stands for all. Its copies are on different servers, and any server is as likely as another
// to hold one. Cs and Ct only set how long copying takes: ten servers could not hold all the chunks.
// One technician picks the next repair and finishes it. The system starts in an outage. Time is in hours.
ma

const int Ncs;               // chunk servers, at least COPIES
const int Cs = 5000;         // the chunks on a server
const int Ct = 100000;       // all chunks
const int COPIES = 3;

const double crash;          // the rate at which a server or the master crashes
const double wear = 0.02;    // the rate at which one breaks
const double restart = 8;    // the master does that by itself
const double mend = 2;       // the master
const double reboot = 9;     // a chunk server
const double speed = 15000;  // the chunks that one server copies in an hour

const int UP = 0; const int CRASHED = 1; const int BROKEN = 2;
const int IDLE = 0; const int MENDING = 1; const int REBOOTING = 2; const int REPLACING = 3;

formula down = crashed + broken;
formula up = Ncs - down;
formula missing = COPIES - copies;

module file_system
  master : [UP..BROKEN] init CRASHED;
  crashed : [0..Ncs] init 2;
  broken : [0..Ncs] init 1;
  copies : [0..COPIES] init 0;  // on servers that are up
  job : [IDLE..REPLACING] init IDLE;

  <> master=UP -> crash : (master'=CRASHED) + wear : (master'=BROKEN);
  <> master=CRASHED -> restart : (master'=UP);

  // A server fails, with a copy or without one.
  <> copies>0 -> copies*crash : (crashed'=crashed+1) & (copies'=copies-1)
               + copies*wear : (broken'=broken+1) & (copies'=copies-1);
  <> up>copies -> (up-copies)*crash : (crashed'=crashed+1) + (up-copies)*wear : (broken'=broken+1);

  // The master has the servers go through all chunks, and copy those that are short.
  <> master=UP & copies>0 & missing>0 & up>copies -> up*speed/Ct : (copies'=copies+1);

  [mend_master] job=IDLE & master=BROKEN -> (job'=MENDING);
  [reboot_server] job=IDLE & crashed>0 -> (job'=REBOOTING);
  [replace_server] job=IDLE & broken>0 -> (job'=REPLACING);

  // A server comes back, with a missing copy or without one. A new one is filled from a backup.
  <> job=MENDING -> mend : (master'=UP) & (job'=IDLE);
  <> job=REBOOTING & missing>0 -> reboot*missing/down : (crashed'=crashed-1) & (copies'=copies+1) & (job'=IDLE);
  <> job=REBOOTING & down>missing -> reboot*(down-missing)/down : (crashed'=crashed-1) & (job'=IDLE);
  <> job=REPLACING & missing>0 -> speed/Cs*missing/down : (broken'=broken-1) & (copies'=copies+1) & (job'=IDLE);
  <> job=REPLACING & down>missing -> speed/Cs*(down-missing)/down : (broken'=broken-1) & (job'=IDLE);
endmodule

label "available" = master=UP & copies>0;
