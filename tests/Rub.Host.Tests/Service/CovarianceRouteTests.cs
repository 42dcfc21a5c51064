using System.Text.Json;
using System.Text.Json.Nodes;
using MathNet.Numerics.LinearAlgebra;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Perception.Wire;
using static Rub.Host.Tests.Support.Requests;

namespace Rub.Host.Tests.Service;

public class CovarianceRouteTests(TestService service) : IClassFixture<TestService>
{
    // The robot drives along x, a metre a step, and sees landmark a at (2, 1) and b at (1, -2).
    private static readonly (int Step, string Id, int Column, double X, double Y)[] Sightings =
        [(1, "a", 12, 1, 1), (1, "b", 14, 0, -2), (3, "a", 12, -1, 1)];

    [Fact]
    public async Task It_is_part_of_the_dense_inverse_in_the_order_asked_also_after_a_restart()
    {
        await using var own = new TestService();
        await own.InitializeAsync();
        var route = $"{await DriveAsync(own)}/covariance?landmarks=b,a&poses=3,0,2";

        var before = (await own.GetAsync(route)).Json;
        await own.StopAsync();
        await own.InitializeAsync();
        var after = (await own.GetAsync(route)).Json;

        var whole = DenseCovariance();
        int[] columns = [9, 10, 11, 0, 1, 2, 6, 7, 8, 14, 15, 12, 13];
        foreach (var answer in (JsonNode[])[before, after])
        {
            var matrix = MatrixOf(answer);
            Assert.Equal((3, 13, 13), ((int)answer["step"], matrix.RowCount, matrix.ColumnCount));
            foreach (var (row, column, entry) in matrix.EnumerateIndexed())
                Assert.Equal(whole[columns[row], columns[column]], entry, 1e-12);
            Assert.Equal("""{"pose":0,"row":3,"dimension":3}""", answer["variables"][1].ToJsonString());
            Assert.Equal("""{"landmark":"a","row":11,"dimension":2}""", answer["variables"][4].ToJsonString());
        }
    }

    [Fact]
    public async Task The_same_question_gets_a_new_answer_after_an_amendment()
    {
        var robot = await service.NewRobotAsync(1);
        var before = await service.GetAsync($"{robot}/covariance?poses=1");
        await service.PutAsync(
            $"{robot}/amendments/1", """{"observations":[{"type":"position","value":[1,0],"sigmas":[0.1,0.1]}]}""");
        var after = await service.GetAsync($"{robot}/covariance?poses=1");

        Assert.Equal(0.010001, MatrixOf(before.Json)[0, 0], 1e-12);
        Assert.Equal(1 / (1 / 0.010001 + 100), MatrixOf(after.Json)[0, 0], 1e-12);
    }

    [Fact]
    public async Task The_most_that_may_be_asked_of_a_robot_in_space_comes_whole()
    {
        const string Sigmas = """ "sigmas":[0.1,0.1,0.1,0.01,0.01,0.01] """;
        var robot = await service.NewRobotAsync(0, $$"""{"pose":[0,0,0,0,0,0,1],{{Sigmas}}}""");
        for (var step = 1; step <= 64; step++)
            await service.PutAsync($"{robot}/steps/{step}", $$$"""{"motion":{"delta":[1,0,0,0,0,0,1],{{{Sigmas}}}}}""");
        var route = $"{robot}/covariance?poses={string.Join(',', Enumerable.Range(0, 64))}";

        var matrix = MatrixOf((await service.GetAsync(route)).Json);
        var refusal = await service.GetAsync($"{route}&landmarks=a");

        // Along the way, two poses share the variance of the steps up to the earlier.
        for (var first = 0; first < 64; first++)
            for (var second = 0; second < 64; second++)
                Assert.Equal(0.01 * (int.Min(first, second) + 1), matrix[6 * first, 6 * second], 1e-10);
        AssertRefused(refusal, "poses", "are 65 together, and the limit is 64");
    }

    [Theory]
    [InlineData("landmarks=a%2Cb", "a,b")]
    [InlineData("landmarks=a,b", "a|b")]
    [InlineData("landmarks=b&landmarks=a%2cb,a&poses=", "b|a,b|a")]
    [InlineData("landmarks=%C3%A4+%26%2B%25%2F,12", "ä &+%/|12")]
    public async Task An_id_may_hold_any_text_if_it_is_escaped(string query, string ids)
    {
        var robot = await service.NewRobotAsync();
        string[] all = ["a", "b", "a,b", "ä &+%/", "12"];
        var observations = all.Select((id, number) =>
            $$"""{"type":"point","landmark":"{{id}}","value":[0,0],"sigmas":[{{number + 1}},1]}""");
        await service.PutAsync($"{robot}/amendments/1", $$"""{"observations":[{{string.Join(',', observations)}}]}""");

        var answer = (await service.GetAsync($"{robot}/covariance?{query}")).Json;

        Assert.Equal(ids.Split('|'), answer["variables"].AsArray().Select(variable => (string)variable["landmark"]));
        foreach (var (at, id) in ids.Split('|').Index())
            Assert.Equal(double.Pow(Array.IndexOf(all, id) + 1, 2) + 1e-6, MatrixOf(answer)[2 * at, 2 * at], 1e-8);
    }

    [Theory]
    [InlineData("", "poses", "poses or landmarks is required")]
    [InlineData("poses=&landmarks=", "poses", "poses or landmarks is required")]
    [InlineData("poses=1,x", "poses[1]", "must be a whole number from 0")]
    [InlineData("poses=-1", "poses[0]", "must be a whole number from 0")]
    [InlineData("poses=1,", "poses[1]", "must be a whole number from 0")]
    [InlineData("poses=4", "poses", "names pose 4, but the newest step is 3")]
    [InlineData("poses=2147483647", "poses", "but the newest step is 3")]
    [InlineData("poses=1%2C2&poses=1", "poses", "names pose 1 twice")]
    [InlineData("landmarks=a,c", "landmarks", "names 'c', which is not in the map")]
    [InlineData("landmarks=a%2Cb", "landmarks", "separate ids by plain commas")]
    [InlineData("poses=1&landmarks=a,b,a", "landmarks", "names 'a' twice")]
    [InlineData("landmarks=a,,b", "landmarks[1]", "must have 1 to 128 characters")]
    [InlineData("landmarks=%FF", "landmarks", "must be escaped as UTF-8")]
    [InlineData("pose=1", "pose", "is not one of poses, landmarks")]
    public async Task A_refusal_names_the_parameter_and_the_cause(string query, string field, string cause) =>
        AssertRefused(await service.GetAsync($"{await DriveAsync(service)}/covariance?{query}"), field, cause);

    [Fact]
    public async Task Too_much_is_refused_before_the_robot_is_looked_for()
    {
        const string Route = "v1/robots/nobody/covariance?landmarks=";

        Assert.Equal("no-such-robot", (await service.GetAsync(Route + "a")).Code);
        AssertRefused(await service.GetAsync(Route + string.Join(',', Enumerable.Range(0, 999))), "landmarks", "is 64");
        Assert.Equal(414, (await service.GetAsync(Route + new string('a', 8192))).Status);
    }

    [Theory]
    [InlineData("3", "has left the belief: retain is 3")]
    [InlineData("\"map\"", "has left the belief: retain is map")]
    public async Task A_pose_that_is_not_retained_is_refused_and_the_rest_keep_their_covariance(
        string retain, string cause)
    {
        var robot = await service.NewRobotAsync(0, $$"""{"pose":[0,0,0],"sigmas":[0.1,0.1,0.1],"retain":{{retain}}}""");
        for (var step = 1; step <= 100; step++)
            await service.PutAsync($"{robot}/steps/{step}", """{"motion":{"delta":[0,0,0],"sigmas":[0.1,0.1,0.1]}}""");

        AssertRefused(await service.GetAsync($"{robot}/covariance?poses=100,30"), "poses", $"30, which {cause}");
        Assert.Equal(1, MatrixOf((await service.GetAsync($"{robot}/covariance?poses=100,99")).Json)[0, 3], 1e-9);
        await service.PutAsync($"{robot}/amendments/1", """{"retain":"all"}""");
        AssertRefused(await service.GetAsync($"{robot}/covariance?poses=30"), "poses", "under an earlier retain");
    }

    [Fact]
    public async Task A_pose_that_is_not_a_keyframe_is_refused_as_such()
    {
        var robot = await service.NewRobotAsync();
        var scan = ScanCodec.Encode(OfficeLog.Drive.Readings().First().Scan);
        for (var step = 1; step <= 8; step++)
            await service.PutAsync($"{robot}/steps/{step}", Body(new StepBody { Scan = scan }));

        AssertRefused(await service.GetAsync($"{robot}/covariance?poses=6"), "poses", "it is not a keyframe");
        Assert.Equal(6, MatrixOf((await service.GetAsync($"{robot}/covariance?poses=0,8")).Json).RowCount);
    }

    [Fact]
    public async Task The_description_has_its_parameters_as_lists()
    {
        var paths = (await service.GetAsync("openapi/v1.json")).Json["paths"];
        var lists = paths["/v1/robots/{id}/covariance"]["get"]["parameters"].AsArray().Skip(1);

        Assert.Equal(
            [("poses", "integer"), ("landmarks", "string")],
            lists.Select(list => ((string)list["name"], (string)list["schema"]["items"]["type"])));
    }

    private static void AssertRefused(Answer answer, string field, string cause)
    {
        Assert.Equal((422, "invalid-field", field), (answer.Status, answer.Code, (string)answer.Json["field"]));
        Assert.Contains(cause, (string)answer.Json["detail"]);
    }

    private static Matrix<double> MatrixOf(JsonNode answer) =>
        Matrix<double>.Build.DenseOfRowArrays(answer["covariance"].Deserialize<double[][]>());

    private static async Task<string> DriveAsync(TestService service)
    {
        var robot = await service.NewRobotAsync(0, """{"pose":[0,0,0],"sigmas":[0.1,0.1,0.1]}""");
        for (var step = 1; step <= 3; step++)
        {
            var seen = Sightings.Where(one => one.Step == step).Select(one =>
                $$"""{"type":"point","landmark":"{{one.Id}}","value":[{{one.X}},{{one.Y}}],"sigmas":[0.1,0.1]}""");
            await service.PutAsync($"{robot}/steps/{step}", $$"""
                {"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.1]},"observations":[{{string.Join(',', seen)}}]}
                """);
        }
        return robot;
    }

    /// <summary>Of that drive's four poses and two landmarks, from derivatives by hand. Every sigma is 0.1.</summary>
    private static Matrix<double> DenseCovariance()
    {
        var jacobian = Matrix<double>.Build.Dense(18, 16);
        for (var row = 0; row < 12; row++)
            jacobian[row, row] = 1;
        for (var step = 1; step <= 3; step++)
            Set(3 * step, 3 * (step - 1), new double[,] { { -1, 0, 0 }, { 0, -1, -1 }, { 0, 0, -1 } });
        foreach (var (number, (step, _, column, x, y)) in Sightings.Index())
        {
            Set(12 + 2 * number, 3 * step, new[,] { { -1, 0, y }, { 0, -1, -x } });
            Set(12 + 2 * number, column, new double[,] { { 1, 0 }, { 0, 1 } });
        }
        return 0.01 * jacobian.TransposeThisAndMultiply(jacobian).Inverse();

        void Set(int row, int column, double[,] block) =>
            jacobian.SetSubMatrix(row, column, Matrix<double>.Build.DenseOfArray(block));
    }
}
