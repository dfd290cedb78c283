-- For mpv: saves the last frame as the window shows it, then quits.
mp.observe_property("eof-reached", "bool", function(_, reached)
  if not reached then return end
  mp.add_timeout(1, function()
    mp.commandv("screenshot-to-file", "window.png", "window")
    mp.command("quit")
  end)
end)
