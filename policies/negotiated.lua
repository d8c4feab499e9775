-- Everyone may talk, in the best audio format that every member can use.
--
-- Any other shipped policy negotiates likewise with --set negotiate=true.

ct.media(function(s) return { talk = ct.anyone } end)

require("negotiation").start()
require("motions").offer()
require("audio").offer()
require("membership").offer("majority")
