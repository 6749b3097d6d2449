# What a calibration asks of its user, with the answers that each kind takes.
string SHEET=sheet  # print the sheet and tape it down; answers: ready, continue, keep
string TOUCH=touch  # bring the pen's tip onto a cross; answers: jog, touch
string PHOTO=photo  # show the sheet; answers: photo, camera, keep
string WAIT=wait    # the robot is at work; no answer

uint32 number       # rises with each new prompt, and so after each jog
string kind         # one of the constants
string text         # for people: what to do
string advice       # for people: what was refused or does not fit, or which run can be continued
float64[2] cross    # touch: m right of and up from the sheet's centre
uint8[] sheet_pdf   # sheet: the page to print, at true size
