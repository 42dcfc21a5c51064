using System.Text;
using Google.Protobuf;
using Rub.Host.Api.Contracts;

namespace Rub.Host.Tests.Support;

internal static class Requests
{
    /// <summary>As a client would write it.</summary>
    public static string Body(IMessage body) => Encoding.UTF8.GetString(ApiJson.Write(body));
}
