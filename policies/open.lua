-- Everyone may talk at any time.

ct.media(function(s) return { talk = ct.anyone } end)

require("business").offer("majority")
