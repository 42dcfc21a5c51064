using Microsoft.Playwright;

namespace Rub.Host.Tests.Service.Support;

/// <summary>One Chromium for a class of tests, started when a test first needs it.</summary>
public sealed class TestBrowser : IAsyncLifetime
{
    private IPlaywright playwright;
    private IBrowser browser;

    /// <summary>Without Chromium, a skippable test is skipped.</summary>
    public async Task<IBrowser> StartAsync()
    {
        var program = Programs.Find("chromium", "chromium-browser", "google-chrome");
        playwright ??= await Playwright.CreateAsync();
        return browser ??= await playwright.Chromium.LaunchAsync(new() { ExecutablePath = program });
    }

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        if (browser is not null)
            await browser.DisposeAsync();
        playwright?.Dispose();
    }
}
